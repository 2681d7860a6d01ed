"""A played floor: a simulator that knows the true state, and checks what a replan makes of its bookings.

It is written from the rules in the manual. It uses the public interface alone, and shares no code with the product.

`shops` draws a shop, and `rules` looks up its facts. `lists` reads a plan as the floor gets it. `simulator` follows
those lists and changes the true `state`, of which `bookings` tells the product a part. `checks` holds a new plan
against the truth. `at_a_budget` and `at_a_chance` each play a chain of replans, and `account` describes a failure.
"""
