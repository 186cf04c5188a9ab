"""What happens apart from requests: work in other processes, the queue's runner, and webhooks."""
