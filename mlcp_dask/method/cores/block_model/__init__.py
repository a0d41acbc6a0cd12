"""A block model of a core and a periphery, fitted by mean field.

Only the entries between distinct nodes count, each as 1. They fall into 2L *groups*: group 2k holds
the entries within layer k, and group 2k + 1 those that leave it. Node pairs fall into three
*classes* t: core–core, core–periphery and periphery–periphery. With qᵢ the probability that node i
is core, and λ a class's rate of entries per pair, a step is

    m[g, t] = κ Σ over group g's entries of  qᵢqⱼ,  qᵢ + qⱼ − 2qᵢqⱼ,  (1 − qᵢ)(1 − qⱼ)
    N[t]    = κ × the same sums over all ordered pairs of distinct nodes
    λ[g, t] = (m[g, t] + 1) / (N[t] + 1/μ[g]),   μ[g] = Σₜ m[g, t] / Σₜ N[t]
    Fᵢ[g]   = Σ over i's entries, to or from j, of  qⱼ log(λcc/λcp) + (1 − qⱼ) log(λcp/λpp)
              − 2 Σ over j ≠ i of  qⱼ (λcc − λcp) + (1 − qⱼ)(λcp − λpp)
    qᵢ      = logistic(κ Fᵢ + logit π),   π = (Σq + ½) / (n + 1)

κ keeps repeated entries from counting as independent, so that copies of one random layer have no
core. Fᵢ averages the groups' own rates with those of all groups merged, g = *:

    ℓ(m, N) = log Γ(m + 1) − (m + 1) log(N + 1/μ) − log μ
    b[g]    = Σₜ ℓ(m[g, t], N[t]) − ℓ(Σm, ΣN)           the log odds of three rates against one
    e[g]    = log ½(1 + exp b[g])                        a layer has that of its two groups
    s       = logistic(b[*] − Σ e[g])
    Fᵢ      = s Fᵢ[*] + (1 − s) Σ logistic(b[g]) Fᵢ[g]
    E       = log ½(exp b[*] + exp Σ e[g]) + Σᵢ [ qᵢ log(π/qᵢ) + (1 − qᵢ) log((1 − π)/(1 − qᵢ)) ]

E is the evidence, and qᵢ · logistic(E) the probability that is reported.

``sums`` holds the passes, ``rates`` the model and ``fit`` the iteration. ``preparation`` comes
first, and its ``screening`` chooses the groups that have a say. ``refinement`` runs them all.
"""
