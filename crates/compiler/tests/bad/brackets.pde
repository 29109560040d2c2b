field u(x, t)
let terms = poly({u, u_x, 3)
u_t = sin(u
u_t = u)
u_t = find(terms) + q
data "run.csv
data run.csv
u_t = [u, u_x]
u_t = u +
