"""The branch and bound, which finds the best plan and proves it."""
