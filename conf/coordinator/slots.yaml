# The slot mask with no network: take the first slot on offer.
_target_: maze_rail.coordinators.first_slot.FirstSlot
patience: 20 # the most steps that a slot may take over the journey alone
