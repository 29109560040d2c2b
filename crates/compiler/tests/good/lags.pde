# A population that answers to its past, and to a forcing that arrives late.
positive field n(t)
input rain(t)
param tau in 0.1..3
noise n = "Error"

n_t = find({poly({n, n(t - tau)}, 2), diff(n(t - 1)^2, t), rain(t - 2 * tau), n(t - 0), n(-tau + t)})
