field n(t), u(x, t)
input w, q(x, t)
domain t in 0..10
data "a.csv"
param tau in -1..3, free, long in 10..20
n_t = n(t + 1)
n_t = n(t - tau)
n_t = n(t + free)
n_t = n(t - long)
n_t = n(2*t) + n(t - n) + n(t - w)
n_t = n(1 - n) + w(t - 1)
u_t = u(x, t - 1) + u(t - 1) + u(x, t) + q(x - 1, t)
initial n = n(t - 1)
