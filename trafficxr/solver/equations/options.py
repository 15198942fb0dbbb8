"""Where each of a model's constants stands in ``options``."""

COUNT = 9
(
    LOOK_AHEAD,  # m: the distance over which the weights ahead fall by 1/e
    RELAXATION_RATE,  # 1/s
    COUPLING,  # 1/s for each unit of density ahead in the lane
    VISCOSITY,  # m²/s
    LANE_REACH,  # m: how far to either side traffic counts as in the lane
    LATERAL_RATE,  # 1/s
    LATERAL_COUPLING,  # 1/s for each unit of density ahead on the whole road
    LATERAL_SIGN,  # of the lateral closure, whose curve is stored positive
    OBEYS_SUPPLY,  # 1 if a changing road's supply binds the main road, not only ramps
) = range(COUNT)
