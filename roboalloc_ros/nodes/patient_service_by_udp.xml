<?xml version="1.0" encoding="UTF-8"?>
<!-- patient_service.xml for the discovery range LOCALHOST, where ROS gives every caller shared memory. -->
<dds xmlns="http://www.eprosima.com"><profiles>
  <!-- Not on the service alone: only a participant's locator moves on when its port is taken. -->
  <participant profile_name="hosted" is_default_profile="true"><rtps>
    <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
  </rtps></participant>
  <data_writer profile_name="service">
    <qos><reliability><max_blocking_time><sec>30</sec></max_blocking_time></reliability></qos>
  </data_writer>
  <data_writer profile_name="ros_discovery_info">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
</profiles></dds>
