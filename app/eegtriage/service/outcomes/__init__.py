"""What recorded outcomes give a site: its models' accuracy, and a cohort to train on."""
