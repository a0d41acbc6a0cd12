"""Under the name of each figure's file: its title, its caption, and what a node core adds to it."""

CAPTIONS: dict[str, tuple[str, ...]] = {
    "stacked_layers": (
        "The leading layers",
        "Each plane is a layer, and the leading nodes lie in the same rings on all of them, by "
        "falling coreness. A mark grows with the node's strength in that layer, and the strongest "
        "is its hub. Marks and links are scaled within each plane. Any dotted lines couple a "
        "node's copies, and dashed ones are the heaviest other edges between two planes.",
        "The core comes first, on the orange disc. The rings come from the result, so they are no "
        "proof of it.",
    ),
    "layer_matrices": (
        "The layers' own matrices",
        "The sum of all layers, and the leading layers one by one. Rows (sources) and columns "
        "(targets) go by falling coreness. Shades are on a log scale, and white is no edge. A "
        "node's edges to itself are left out. A sum too heavy for the scale is divided, as titled.",
        "The core comes first, up to the dashes, and shows as a dark L along the top and the left.",
    ),
    "matrix": (
        "Supra-adjacency matrix",
        "Each block holds the edges from one layer to another, between all nodes. On the right, "
        "layers and the nodes in each block are ordered by falling coreness. Shades are on a log "
        "scale, and white is no edge.",
        "The core comes first, and a strong one shows as a dark L along the top and the left. "
        "Lines outline the periphery.",
    ),
    "zoom": (
        "Leading blocks",
        "The top left corner of the ordered matrix.",
        "Dashes outline each block's periphery.",
    ),
    "map": (
        "Map",
        "Nodes at their coordinates, with the heaviest links of the aggregated network. The "
        "leading nodes are circled and named.",
    ),
    "network": (
        "The leading nodes",
        "Nodes lie in rings by falling coreness, and within a ring near their neighbours. A link "
        "is the darker, the more it weighs over all layers.",
        "The core comes first, on the shaded disc. The rings come from the result, so they are no "
        "proof of it.",
    ),
    "densities": (
        "The three densities by layer",
        "The share of node pairs that an edge within each leading layer joins. A layer shows the "
        "core if its diamond lies well to the right of its circle.",
    ),
    "layer_shares": (
        "Where coreness comes from",
        "Each row divides a leading node's coreness among the layers. Those that give most are "
        "drawn, and any others summed in figures. A dot marks a node that is in the core of that "
        "layer taken alone.",
    ),
    "strength": (
        "Coreness against strength",
        "Strength is the total weight of a node's edges.",
        "As many nodes lie to the right of the dots as the core has, so strength would not pick "
        "the diamonds on the left, and would pick the circles on the right. The nodes that the two "
        "rank most differently are named.",
    ),
    "directed_cores": (
        "Sources against targets",
        "The first ranks lie at the top right. A node below the diagonal leads more as a source "
        "than as a target. The members whose two ranks differ most are named.",
    ),
    "core_sizes": (
        "The size of the core",
        "How many nodes are core in each period. Any bars hold the central 95% of the replicates.",
    ),
    "membership": (
        "How sure each membership is",
        "How likely each node is to be core: by its share of the bootstrap's replicates, or by a "
        "block model, as the key says. Of those that are more often on the other side, a few are "
        "named.",
    ),
    "sensitivity": (
        "Core sizes under other settings",
        "Each row is a detection with another α and p, and each mark a form of the score. A "
        "shaded band counts those that are in the core under every setting.",
    ),
    "profiles": (
        "Coreness",
        "Coreness by rank, with the first ten named.",
        "Filled orange marks are the core.",
    ),
    "sweeps": (
        "Choosing the core sizes",
        "The score of a core of each size. The score cut takes the top of the ranking, up to the "
        "highest peak. A flat peak means that other sizes fit nearly as well; its height does not "
        "grade the network.",
    ),
    "convergence": (
        "Convergence",
        "The iteration stops when both changes fall below the tolerance.",
    ),
    **{
        f"{side}_members": (
            f"The {side} core by period",
            f"Each row is a {side} that is core in some period, in the order in which they enter. "
            "A star marks one that enters or leaves beyond chance, if that was tested.",
        )
        for side in ("node", "layer")
    },
    **{
        f"{side}_ranks": (
            f"The leading {side}s by period",
            f"Each line follows the rank of one {side}. One that leaves the plot ranks lower.",
        )
        for side in ("node", "layer")
    },
}
