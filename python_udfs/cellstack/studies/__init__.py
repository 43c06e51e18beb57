"""One module for each question. Typed inputs in, a typed result out, and no files."""
