"""One module per paper: it reruns the experiment and shows our figures beside theirs."""
