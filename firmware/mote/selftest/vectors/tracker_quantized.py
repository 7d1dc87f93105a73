"""Written by tools/make_vectors.py."""

# fmt: off
SHARED = (
    '{"format":1,"nodes":4,"a_nodes":2,"period_ms":1000,"timeline":{"readings_ms":3,"reading_sl'
    'ot_ms":4,"readings_by_ms":88,"gather_ms":32,"work_ms":14,"round_ms":14,"commit_ms":88,"rep'
    'air_ms":109,"finish_ms":284,"beacons_ms":[400,800],"hops":1,"patience_steps":2,"lead_in_st'
    'eps":6},"config_tag":59923,"site_tag":25195,"key":"1d8a28b97a1be09cf45ea8972514302dc3f972b'
    'dac3820f9cc7ff419abf63e04","role":"A","radio":{"channel":1,"txpower":null,"ring_bytes":204'
    '8,"silence_ms":2500,"most_senders":68},"inputs":[],"tracker":"quantized","backend":"fixed"'
    ',"particles":32,"published":false,"seed":994940683,"first_step":0,"motion":{"kind":"walk",'
    '"walls":true,"area":[1048576,3145728,1398101,2796203],"wander":122334,"stride":122334,"kic'
    'k":0,"damping":32768,"turn":4172,"turn_noise":4172,"known_start":false,"start":[2097152,20'
    '97152],"start_spread":[605396,403597],"vague_spread":[605396,403597]},"map_axes":[[1048576'
    ',7,512,3],[1398101,6,192,2]],"quotas":[],"laws":["rssi"],"sensors":[[0,0,1048576,1398101,0'
    ',0,[0,1978284,22042,6165,14,3,"gLlkK5yA"]],[0,1,3145728,2796203,0,0,[0,1978284,22042,6165,'
    '14,3,"gLlkK5yA"]],[0,2,3145728,1398101,0,0,[0,1978284,22042,6165,14,3,"gLlkK5yA"]],[0,3,10'
    '48576,2796203,0,0,[0,1978284,22042,6165,14,3,"gLlkK5yA"]]],"bits":4,"levels":[{"first":0,"'
    'noises":[4096,4096,4096,4096],"has_gain":false,"shift":5,"least":-3840,"most":3840,"start"'
    ':[1165,1],"drift":[18,1]}]}'
)
OWN = (
    {"id": 0, "slot_ms": 0},
    {"id": 1, "slot_ms": 4},
)
READINGS = (
    [(0, 0, 6206), (1, 1, 6808), (1, 2, 7622), (0, 3, 5980)],
    [(0, 0, 6291), (1, 1, 6318), (1, 2, 7181), (0, 3, 6050)],
    [(0, 0, 6350), (1, 1, 5941), (1, 2, 6867), (0, 3, 6108)],
    [(0, 0, 6364), (1, 1, 6737), (1, 2, 6631), (0, 3, 6387)],
)
CHECKSUM = 11694049
