# A damped, stiffening spring that does not age.
# sample: --times 200 --noise 5%
field z(t)
domain t in 0..20

initial z = 1.5, z_t = 0

z_tt = -2*z - 0.15*z_t - 0.7*z^3
