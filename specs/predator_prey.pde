# A system of ODEs, Lotka and Volterra's:
#   hare_t = 0.55*hare - 0.028*hare*lynx
#   lynx_t = 0.024*hare*lynx - 0.8*lynx
# Data: both populations counted 201 times, simulated from truth/predator_prey.pde with 3% noise.
# Run: pidlc specs/predator_prey.pde, about 1 s on one core.
field hare(t), lynx(t)

data "data/predator_prey.csv"

let encounters = poly({hare, lynx}, 2)

hare_t = find(encounters)
lynx_t = find(encounters)

expect hare_t = 0.55*hare - 0.028*hare*lynx within 5%
expect lynx_t = 0.024*hare*lynx - 0.8*lynx within 5%
