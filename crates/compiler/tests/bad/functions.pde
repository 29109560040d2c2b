field u(x, t), v(x, t)
param c
let two = 2
function a(w), b(u, v), d(c), e(3), g(two), h(u_x), sin(u), f(u), k(x)
u_t = f(v)
u_t = f(u, v) + f
u_t = k_x + q(u)
u_t = find({u, f(u)})
u_t = k(x) * find(u)
u_t = find(u varying in y)
u_t = find({u varying in t})
u_t = find(u varying t)
function m
