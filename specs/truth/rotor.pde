# An unbalanced wheel that turns over twice, and then swings against dry friction.
angle field q(t)
domain t in 0..18

initial q = 0, q_t = 4.4

q_tt = -3 * sin(q) - 0.25 * sign(q_t)
