# A drug that is infused steadily after a first dose. The runs differ in the rate k that clears it.
field c(t)
domain t in 0..12
param k = 0.5

initial c = 8

c_t = 1 - k * c
