field u(x, t), p(x)
param a
u_t = find({})
u_t = find(u except 2 * u)
u_t = find(derivs(p, t, 2))
u_t = {u, u_x}
u_t = find({u, u_x} + u_xx)
u_t = find({u, u_x}^2)
u_t = find(poly(u, 1.5))
u_t = find(u, u_x)
u_t = sin(find(u))
find(u) = u_t
u_t = find(u) * find(u_x)
let open = find(u)
u_t = find({a * u})
0 = find({u, u_x})
