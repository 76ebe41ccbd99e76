parts: [simulators, learning, growth]
level: 4
episodes: 3 # for each timing beside Flatland; learning takes 12 times as many
