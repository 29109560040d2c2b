# Statements come in any order.
let reactions = poly({u, v}, 2) except {u * v, 3 * v^2}
u_t = Du * lap(u) + find({reactions, u_xx, u_yy, lap(u)})
v_t = 0.5 * lap(v) + find({reactions, v_xx})

param Du in 0..5
field u(x, y, t), v(x, y, t)
domain x in 0..2 * pi periodic, y in -L..L
param L = 1e1

data "first.csv"
data "u.csv", "v.csv"
