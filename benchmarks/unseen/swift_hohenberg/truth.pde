# Swift-Hohenberg stripes, a few micrometres wide, in metres and seconds.
# sample: --sensors 50 --times 50 --noise 5%
field s(x, t)
domain x in 0..4e-5 periodic, t in 0..240

initial s = 0.02*random(3, 1.2e-6)

s_t = -0.025*s - 1e-13*s_xx - 5e-26*s_xxxx - 20*s^3
