<?xml version="1.0" encoding="UTF-8"?>
<repomd xmlns="http://linux.duke.edu/metadata/repo">
<revision>1700000000</revision>
<data type="primary"><checksum type="sha256">eefe2f15d50b2da6782579a8b65f9d583bd7b2ba3ea49164b3cee9fdbbe7de68</checksum>
<location href="repodata/eefe2f15d50b2da6782579a8b65f9d583bd7b2ba3ea49164b3cee9fdbbe7de68-primary.xml.gz"/>
<timestamp>1700000000</timestamp>
<size>805</size>
</data>
<data type="filelists"><checksum type="sha256">741af090220309a418c1c53845361714d4194ae466798195f48b06240aaa7e8d</checksum>
<location href="repodata/741af090220309a418c1c53845361714d4194ae466798195f48b06240aaa7e8d-filelists.xml.gz"/>
<timestamp>1700000000</timestamp>
<size>393</size>
</data>
<data type="other"><checksum type="sha256">fd5732b9a5044570402c602474df66d4cce39296793d91d6e2eb0695926cb95c</checksum>
<location href="repodata/fd5732b9a5044570402c602474df66d4cce39296793d91d6e2eb0695926cb95c-other.xml.gz"/>
<timestamp>1700000000</timestamp>
<size>345</size>
</data>
</repomd>
