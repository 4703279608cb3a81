"""HTTP handling that the pages and the API share: uploads, downloads and unknown fields."""
