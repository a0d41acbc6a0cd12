"""What a user can ask for beside the paper's result."""

from dataclasses import dataclass

from ..keywords import Options, keyword


@dataclass(frozen=True, kw_only=True)
class Trust(Options):
    title = "Trust"

    null_samples: int = keyword(
        0, "Test the scores against this many null networks.", metavar="R", least=0
    )
    bootstrap: int = keyword(
        0, "Judge each membership by this many replicates.", metavar="R", least=0
    )
    seed: int = keyword(0, "Fixes the null networks and the replicates.", least=0)
