field u(x, y, t), z(t), p(x)
domain x in 1..0, y in 0..1 periodic, w in 0..1, t in 0..u
param a = b, b = a
boundary u = 0 at y = 0
boundary u = 0 at t = 0
boundary z = 0 at x = 0
boundary u = random(1) at x = 0
initial p = 1
initial x = 1
initial u = 0, u = 1
initial z = random(-1)
u_t = u / 0
u_t = sqrt(-1) * u
z_t = lap(z)
u = u
data "a.mat" { u = usol[x, q] }
