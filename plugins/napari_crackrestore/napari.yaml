name: crackrestore
display_name: crackrestore
