"""What a chart is: loading, checking, drawing."""
