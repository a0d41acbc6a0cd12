"""The kinds of node core. docs/cores.md has the rules, and each module its formulas.

``rule`` is the interface, and ``rules`` lists the modules behind it: ``paper``, ``refined``,
``dense``, ``cover`` and ``automatic``. ``beyond_degrees`` asks whether a core is more than its
degrees. All but the paper's rule ignore weights, and most see only the ``links``.
"""
