# A one-armed spiral. Its start fades out at the edges, so that it is smooth across them.
field u(x, y, t), v(x, y, t)
domain x in -10..10 periodic, y in -10..10 periodic, t in 0..10

let r = sqrt(x^2 + y^2 + 1e-12)
let size = tanh(r)/r * tanh(10*cos(pi*x/20))^2 * tanh(10*cos(pi*y/20))^2
initial u = size * (x*cos(r) + y*sin(r)), v = size * (y*cos(r) - x*sin(r))

let a = u^2 + v^2
u_t = 0.1*lap(u) + (1 - a)*u + a*v
v_t = 0.1*lap(v) + (1 - a)*v - a*u
