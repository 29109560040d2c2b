# A sine-Gordon wave a few milliseconds long, in metres and seconds.
# sample: --sensors 30 --times 70 --noise 5%
field phi(x, t)
domain x in -30..30 periodic, t in 0..0.012

initial phi = 3.5*exp(-x^2/12) - 2*exp(-(x - 12)^2/8), phi_t = 0

phi_tt = 9e6*phi_xx - 1e6*sin(phi)
