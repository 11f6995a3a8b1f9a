<!-- Nav2's behaviour tree for a chair. When the way is blocked it waits and tries again, and then
     fails. It never spins or reverses, nor forgets an obstacle that it has seen. -->
<root BTCPP_format="4" main_tree_to_execute="Chair">
  <BehaviorTree ID="Chair">
    <RecoveryNode number_of_retries="3">
      <PipelineSequence>
        <RateController hz="1.0">
          <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath"/>
      </PipelineSequence>
      <Wait wait_duration="3.0"/>
    </RecoveryNode>
  </BehaviorTree>
</root>
