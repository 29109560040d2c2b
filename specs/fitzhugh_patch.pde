# A corner of fitzhugh.pde's first experiment. The small source is given, as so few readings cannot show it.
#   u_t = lap(u) + u - u^3 - v + 0.01
#   v_t = 100*lap(v) + 0.25*(u - v)
# Data: 9 x 9 sensors read 31 times, simulated from truth/fitzhugh.pde with 10% noise. The rest are left out.
# Run: pidlc specs/fitzhugh_patch.pde
field u(x, y, t), v(x, y, t)
domain x in 0..40, y in 0..40

data "data/fitzhugh_1.csv"

param Du in 0..5
param Dv in 0..150

u_t = Du * lap(u) + 0.01 + find(poly({u, v}, 3) except 1)
v_t = Dv * lap(v) + find(poly({u, v}, 2))

expect u_t = lap(u) + u - u^3 - v + 0.01 within 25%
expect v_t = 100*lap(v) + 0.25*(u - v) within 25%
