# A spring whose stiffness swells and fades while its damping stays.
# sample: --times 300 --noise 3%
field z(t)
domain t in 0..30

initial z = 1, z_t = 0

let curve = -9 - 2*sin(0.3*t)

z_tt = curve*z - 0.08*z_t
