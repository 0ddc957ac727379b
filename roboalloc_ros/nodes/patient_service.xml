<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS drops a reply to a caller that it has not discovered within 100 ms. This allows 30 s. -->
<dds xmlns="http://www.eprosima.com"><profiles>
  <data_writer profile_name="service">
    <qos><reliability><max_blocking_time><sec>30</sec></max_blocking_time></reliability></qos>
  </data_writer>
  <!-- A peer that acknowledges this writer just as the node ends can deadlock. -->
  <data_writer profile_name="ros_discovery_info">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
</profiles></dds>
