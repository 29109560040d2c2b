# A spring whose stiffness swells and fades while its damping stays.
# sample: --times 300 --noise 3%
field z(t)
domain t in 0..30
param a = -9, b = -2, c = 0.3

initial z = 1, z_t = 0

let curve = a + b*sin(c*t)

z_tt = curve*z - 0.08*z_t
