# Algae that fill a pond, and are harvested from day 70 on.
field algae(t)
domain t in 0..120

initial algae = 2

algae_t = 0.12 * algae - 0.0024 * algae^2 - 0.07 * algae * step(t - 70)
