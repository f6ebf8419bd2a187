"""moto's S3 server on loopback, behind a valve that can freeze it."""

import uuid

import boto3
from moto.server import ThreadedMotoServer

from tests.service.receivers import Valve

ENVIRONMENT = {"AWS_EC2_METADATA_DISABLED": "true", "no_proxy": "127.0.0.1"}


class S3:
    def __init__(self):
        self._server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        self._server.start()
        self.port = self._server.get_host_and_port()[1]
        self.valve = Valve(self.port)
        url = f"http://127.0.0.1:{self.valve.port}"
        self.options = {"endpoint_url": url, "key": "dummy", "secret": "dummy"}
        self.client = boto3.client(
            "s3",
            endpoint_url=f"http://127.0.0.1:{self.port}",
            region_name="us-east-1",
            aws_access_key_id="dummy",
            aws_secret_access_key="dummy",
        )

    def close(self):
        self.client.close()
        self.valve.close()
        self._server.stop()

    def new_bucket(self):
        name = uuid.uuid4().hex
        self.client.create_bucket(Bucket=name)
        return name

    def keys(self, bucket):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=bucket)
        return [each["Key"] for page in pages for each in page.get("Contents", [])]

    def objects(self, bucket):
        return [
            self.client.get_object(Bucket=bucket, Key=k)["Body"].read() for k in self.keys(bucket)
        ]
