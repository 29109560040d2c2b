# Bistable fronts that are thinner than the gaps between sensors, in millimetres and minutes.
# sample: --sensors 40 --times 40 --noise 8%
field c(x, t)
domain x in 0..30 periodic, t in 0..10

initial c = 0.3*sin(2*pi*x/15) + 0.2*cos(2*pi*x/6 + 1) + 0.1*sin(2*pi*x/30)

c_t = 0.05*c_xx + 0.5*c - 0.5*c^3
