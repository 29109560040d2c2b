# A flood wave that steepens as it runs down a river, in metres and seconds.
# sample: --sensors 16 --times 60 --noise 6%
field h(x, t)
domain x in 0..6e4 periodic, t in 0..3e4

initial h = 2*exp(-((x - 1.8e4)/6000)^2)

h_t = -0.6*h*h_x + 900*h_xx
