<library path=".">
  <class name="Allocation" type="roboalloc_ros.nodes.rqt_plugin.AllocationPlugin"
         base_class_type="rqt_gui_py::Plugin">
    <description>Shows where a fleet's algorithms run, and asks for a new plan.</description>
    <qtgui>
      <group>
        <label>Robot Tools</label>
        <icon type="theme">folder</icon>
      </group>
      <label>Algorithm Allocation</label>
      <icon type="theme">network-workgroup</icon>
      <statustip>Watch a roboalloc fleet, pin algorithms and reallocate.</statustip>
    </qtgui>
  </class>
</library>
