"""What the choice of model means in money: buffers, SRISK and the system's stress."""
