# Train and segment agents that pass messages. For corridors with a track for each direction.
_target_: maze_rail.coordinators.segments.SegmentAgents
overtaking: true
zone: 10    # segments over which a request to overtake is weighed
cap: 2      # on how often one train is overtaken
crossing: 2 # steps that overtaking is taken to cost each of the two trains
margin: 0.5 # a freight train's deadline and a passenger train's threshold, as shares of the journey
