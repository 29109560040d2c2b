# An outbreak among 763 boarders. Those in bed were counted daily, and those still susceptible never.
field sick(t), well(t)
unit t = "day"

data "influenza_england_1978_school.csv" { sick = in_bed, t = date }

param beta, gamma
initial well = 760

let infections = beta * well * sick / 763

well_t = -infections
sick_t = infections - gamma * sick
