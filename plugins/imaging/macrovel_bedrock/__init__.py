"""The depth to bedrock under a refraction survey, with its error."""
