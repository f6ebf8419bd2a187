"""One function a screen: from a block to the frames that an expert should see, by site."""
