feild u(x, t)
field v
domain x in 0, 1
domain x = 0..1
domain x in 0...5
boundary u = 0
param D in 5
let 2a = 3
data "a.mat"
{ u = usol[x, t] }
Burgers flow
u_t
expect u_t = u_xx
u_t = v
