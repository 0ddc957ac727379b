<?xml version="1.0" encoding="UTF-8"?>
<!-- For the domain of one hosted topic node or action, where any name may occur. Never put this into
     the fleet's keystore: each such domain gets a keystore of its own. See docs/deployment.md. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/roboalloc/hosted">
      <profiles>
        <profile ns="/" node="hosted">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*</topic>
          </topics>
          <services reply="ALLOW" request="ALLOW">
            <service>/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
