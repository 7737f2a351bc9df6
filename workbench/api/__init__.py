"""The public functions and what they return, one function a file. `wellposed` lists them."""
