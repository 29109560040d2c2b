# A spiral wave of a lambda-omega system. With a = u^2 + v^2:
#   u_t = 0.1*lap(u) + (1 - a)*u + a*v
#   v_t = 0.1*lap(v) + (1 - a)*v - a*u
# Data: 2,500 sensors read 15 times, simulated from truth/lambda_omega.pde with 10% noise.
# Run: pidlc specs/lambda_omega.pde, about 2 minutes on one core.
field u(x, y, t), v(x, y, t)
domain x in -10..10 periodic, y in -10..10 periodic

data "data/lambda_omega.csv"

let terms = poly({u, v}, 3) * {1, derivs({u, v}, {x, y}, 2)}

u_t = find(terms)
v_t = find(terms)

let a = u^2 + v^2
expect u_t = 0.1*lap(u) + (1 - a)*u + a*v within 15%
expect v_t = 0.1*lap(v) + (1 - a)*v - a*u within 15%
