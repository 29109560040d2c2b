# Two and a half cycles of boom and bust.
field hare(t), lynx(t)
domain t in 0..25

initial hare = 30, lynx = 4

hare_t = 0.55*hare - 0.028*hare*lynx
lynx_t = 0.024*hare*lynx - 0.8*lynx
